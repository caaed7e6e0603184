"""Formulas, checked and evaluated.

Formulaic evaluates the Python inside a formula. So a formula is first checked against a short list
of functions and operators, and text from a file can do no more than arithmetic on its covariates.
"""

import ast
import re
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesevt import checks
from bayesevt.errors import EVTError, ignored
from bayesevt.numerics.special import Array

_ARITHMETIC = "abs cos exp log log10 log1p log2 maximum minimum sin sqrt tanh".split()  # noqa: SIM905
_FUNCTIONS = ["C", "I", "Treatment", "bs", "cc", "center", "cr", "harmonic", "poly", "scale"]
_OPERATORS = (ast.BinOp, ast.UnaryOp, ast.Compare)


def harmonic(x: Any, order: int = 1, period: float = 1.0) -> dict[str, Array]:
    """The sines and cosines of the first `order` harmonics of a cycle of this `period`."""
    angle = 2 * np.pi * np.asarray(x, dtype=float) / checks.number(period, "The period", above=0)
    orders = range(1, checks.whole(order, "The order of harmonic()") + 1)
    # Rounded, so that a whole number of cycles gives a constant and not noise.
    return {f"{f.__name__}{k}": f(k * angle).round(10) for k in orders for f in (np.sin, np.cos)}


def _context() -> dict[str, Any]:
    from formulaic.transforms import TRANSFORMS, stateful_transform

    numpy = {name: getattr(np, name) for name in [*_ARITHMETIC, "pi"]}
    centred = {  # or they would hold the intercept a second time
        name: stateful_transform(partial(TRANSFORMS[name], constraints="center"))
        for name in ("cr", "cc")
    }
    return numpy | centred | {"np": SimpleNamespace(**numpy), "harmonic": harmonic}


def _check_levels(encoders: dict[str, Any], factors: dict[str, Any]) -> None:
    """Formulaic only warns of a category that it does not know, and takes it for the first."""
    for name, (_, state) in encoders.items():
        if "categories" in state and name in factors:
            found = pd.Series(factors[name].values.__wrapped__).unique().tolist()
            if unseen := [level for level in found if level not in state["categories"]]:
                raise ValueError(f"{name} has categories outside of its levels: {unseen}")


def _builtin(node: ast.AST) -> str | None:
    """The name of a function or a constant, with or without `np.` before it."""
    if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "np":
        return node.attr if node.attr in (*_ARITHMETIC, "pi") else None
    return getattr(node, "id", None)


def _names(node: ast.AST, is_argument: bool = False) -> list[str]:
    """The variables in an expression. Anything beyond arithmetic is a ValueError."""
    if isinstance(node, ast.Name | ast.Attribute) and (name := _builtin(node)):
        return [] if name == "pi" else [name]
    if isinstance(node, ast.Constant):
        # Formulaic pastes text into the code that it runs.
        if isinstance(node.value, str) and is_argument and node.value.isprintable():
            if not set(node.value) & set("\\'\"`"):
                return []
        elif isinstance(node.value, int | float) and abs(node.value) < 1e15:
            return []
    elif isinstance(node, ast.List | ast.Tuple) and is_argument:
        return [name for item in node.elts for name in _names(item, True)]
    elif isinstance(node, ast.Call) and _builtin(node.func) in (*_FUNCTIONS, *_ARITHMETIC):
        if all(word.arg and not word.arg.startswith("_") for word in node.keywords):
            parts = [*node.args, *(word.value for word in node.keywords)]
            return [name for part in parts for name in _names(part, True)]
    elif isinstance(node, _OPERATORS):
        parts = [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
        if isinstance(getattr(node, "op", None), ast.Add) and all(
            isinstance(p, ast.Compare) for p in parts
        ):
            raise ValueError("the sum of two comparisons is their 'or'. Multiply one by 1 first")
        found = [name for part in parts for name in _names(part, isinstance(node, ast.Compare))]
        if found or not isinstance(getattr(node, "op", None), ast.Pow | ast.LShift):
            return found
    raise ValueError(
        f"{ast.unparse(node)} is not allowed. A formula may hold covariates, arithmetic and the "
        f"functions {', '.join([*_FUNCTIONS, *_ARITHMETIC])}"
    )


@dataclass(frozen=True)
class Formula:
    """A checked formula. In `parsed`, the names that were in backticks go by their `aliases`."""

    text: str
    option: str
    parsed: Any
    aliases: dict[str, str]
    variables: list[str]

    @classmethod
    def of(cls, text: Any, option: str) -> Self:
        import formulaic

        if not isinstance(text, str):
            raise EVTError(
                f'{option} takes a formula such as "year + soi", not {text!r}. To hold a parameter '
                "at a value, use fixed= in fit, or a prior in sample."
            )
        quoted = dict.fromkeys(re.findall(r"`([^`]*)`", text))
        aliases = {name: f"quoted_{i}_" for i, name in enumerate(quoted)}
        plain = re.sub(r"`([^`]*)`", lambda match: f" {aliases[match[1]]} ", text)
        try:
            if set(plain) & set("`\\"):
                raise ValueError("it has a stray backtick or backslash")
            if re.search(r"\w\s*(\*\*|\^)", _outermost(plain)):
                raise ValueError("a power of one covariate is that covariate. Write I(x**2)")
            parsed = formulaic.Formula(plain)
            if not isinstance(parsed, formulaic.SimpleFormula):
                raise ValueError("give the right-hand side alone, without ~ or |")
            found = [
                name
                for term in parsed
                for factor in term.factors
                for name in _in_factor(factor.expr, factor.eval_method.value)
            ]
        except (formulaic.errors.FormulaicError, ValueError, SyntaxError, RecursionError) as error:
            reason = _restored(_first_line(error), aliases)
            raise EVTError(f"The formula {option}{text!r} cannot be read: {reason}.") from None
        if "1" not in map(str, parsed):
            raise EVTError(
                f"The formula {option}{text!r} has no intercept, so its fit would depend on the "
                "units. Leave out the 0 or the -1."
            )
        names = {alias: name for name, alias in aliases.items()}
        return cls(text, option, parsed, aliases, [names.get(n, n) for n in dict.fromkeys(found)])

    def restored(self, text: str) -> str:
        """With the user's own names."""
        return _restored(text, self.aliases)

    def columns(self, table: pd.DataFrame, spec: Any = None) -> Any:
        """Formulaic's model matrix, with the levels and knots of `spec` if that is given."""
        import formulaic

        if absent := [name for name in self.variables if name not in table]:
            raise EVTError(
                f"The formula {self.option}{self.text!r} needs {absent[0]!r}, which is not among "
                f"the covariates: {', '.join(map(str, table.columns)) or 'none were given'}."
            )
        data = pd.DataFrame(
            {self.aliases.get(name, name): table[name].array for name in self.variables},
            index=pd.RangeIndex(len(table)),
        )
        for name in self.aliases.keys() & set(self.variables):  # it may stand without them too
            data[name] = table[name].array
        options = {} if spec else {"na_action": "ignore"}
        try:
            with ignored(), np.errstate(all="ignore"):
                maker = formulaic.materializers.PandasMaterializer(data, context=_context())
                matrix = maker.get_model_matrix(spec or self.parsed, **options)
                _check_levels(matrix.model_spec.encoder_state, maker.factor_cache)
                bad = ~np.isfinite(matrix.to_numpy(dtype=float)).all(axis=0)
        except (formulaic.errors.FormulaicError, ValueError, TypeError) as error:
            reason = self.restored(_first_line(error))
            raise EVTError(
                f"The formula {self.option}{self.text!r} fails for these covariates: {reason}."
            ) from None
        if bad.any():
            term = self.restored(matrix.columns[bad.argmax()])
            raise EVTError(f"{term} in {self.option} is missing or infinite for some covariates.")
        return matrix


def formulas_of(covariates: Any, **options: Any) -> dict[str, Formula]:
    """Those of a model's options that hold a formula with more than an intercept."""
    given = {
        name: Formula.of(text, f"{name}=") for name, text in options.items() if text is not None
    }
    if covariates is not None and not given:
        raise EVTError(
            f'No formula uses covariates=. Give one, as in {next(iter(options))}="year + soi".'
        )
    return {
        name: formula
        for name, formula in given.items()
        if len(formula.parsed) > 1 or name == "threshold"
    }


def variables_of(formulas: dict[str, Formula]) -> list[str]:
    return list(dict.fromkeys(name for one in formulas.values() for name in one.variables))


def _in_factor(factor: str, method: str) -> list[str]:
    if method == "python":
        return _names(ast.parse(factor, mode="eval").body)
    return [factor] if method == "lookup" else []


def _outermost(text: str) -> str:
    """Without what stands in brackets."""
    shorter = re.sub(r"[({][^(){}]*[)}]", "#", text)
    return text if shorter == text else _outermost(shorter)


def _first_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")


def _restored(text: str, aliases: dict[str, str]) -> str:
    names = {alias: name for name, alias in aliases.items()}
    return re.sub(r"quoted_\d+_", lambda match: names.get(match[0], match[0]), text)
