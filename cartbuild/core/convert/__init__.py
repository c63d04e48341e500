"""What conversions share: pictures and outside programs."""
