"""The validated scenario file. Nothing here builds anything."""
