"""The rules of settlement as pure Polars: frames in, frames out."""
