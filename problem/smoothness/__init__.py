"""Where given data have kinks and jumps, and how singular that makes the field."""
