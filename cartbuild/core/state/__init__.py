"""What a build keeps on disk between runs, and how it changes outputs safely."""
