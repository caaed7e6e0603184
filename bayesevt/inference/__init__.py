"""Engines: each says which models it accepts, and returns draws or an estimate."""
