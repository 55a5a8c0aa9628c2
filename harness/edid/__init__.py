"""EDID decoding, dumps and comparison."""
