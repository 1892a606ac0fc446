"""What every method stands on: errors, users' files, expressions, results and parallel work."""
