"""Each maker's commands, timing and quirks. A figure marked "assumed" is in no source."""
