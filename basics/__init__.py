"""What every layer uses: options, points, random streams and fair shares."""
