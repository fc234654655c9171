"""Binary decision diagrams of Boolean functions of named events: building them, sweeping them, and their cut sets."""
