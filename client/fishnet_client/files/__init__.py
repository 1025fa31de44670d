"""Spec files and state files, as people and their programs save them."""

from fishnet_client.files.spec_files import load_spec, parse_json
from fishnet_client.files.states import read_state

__all__ = ["load_spec", "parse_json", "read_state"]
