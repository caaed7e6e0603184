"""A long table of an ensemble's members, as a column for each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesevt.errors import EVTError
from bayesevt.io.ordering import FilePart, arrange, labelled
from bayesevt.io.table import Log


def side_by_side(
    pieces: list[FilePart], values: pd.DataFrame, pool: str, duplicates: str | None, log: Log
) -> pd.DataFrame:
    """Like `arrange`, with the columns under two levels: the quantity, and the member."""
    ends = np.cumsum([len(piece.values) for piece in pieces])
    parts: dict[str, list[FilePart]] = {}
    for piece, end in zip(pieces, ends, strict=True):
        assert piece.members is not None
        whole = replace(piece, values=values.iloc[end - len(piece.values) : end])
        labels = pd.Series(piece.members.astype(object))
        for label, rows in labels.groupby(labels, sort=False).indices.items():
            part = _rows(whole, np.asarray(rows))
            if label:
                parts.setdefault(str(label), []).append(part)
            elif (filled := part.values.notna().any(axis=1)).any():
                raise EVTError(
                    f"{part.table.where(int(np.argmax(filled)))}: a value has no {pool!r}. Fill "
                    "in the cell, or delete the row."
                )
    frames = {}
    for label, own in parts.items():
        frame = arrange(own, pd.concat([p.values for p in own], ignore_index=True), duplicates, log)
        turn = frame.groupby(level=0).cumcount()  # tells apart the rows that share a time
        frames[label] = frame.set_index(turn, append=True)
    wide = pd.concat(frames, axis=1, names=[pool, None]).sort_index().droplevel(1)
    return labelled(wide.swaplevel(axis=1), pieces)


def _rows(piece: FilePart, rows: np.ndarray) -> FilePart:
    table, axis = piece.table, piece.axis
    columns = [cells[rows] if len(cells) else cells for cells in table.columns]
    times, zones = (None if x is None else x[rows] for x in (axis.times, axis.zones))
    return replace(
        piece,
        table=replace(table, columns=columns, lines=table.lines[rows]),
        axis=replace(axis, times=times, zones=zones),
        values=piece.values.iloc[rows],
    )
