"""A study's result as a typed record, and the formats in which it is stored. Nothing here knows how it was computed."""
