"""What a name means in a module: declarations, imports, features and replacements."""
