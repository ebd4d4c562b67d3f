"""Files that are not qwip's own: text, measured tables, other tools' structures, and growth sheets."""
