"""What a result keeps so that it stands without its study, and the forms in which it is stored and shown."""
