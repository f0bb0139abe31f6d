"""What every layer uses: errors, settings, bands, files, progress and resources."""
