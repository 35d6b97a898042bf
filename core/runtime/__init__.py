"""What every computation runs on: errors, progress, language, threads and linear algebra."""
