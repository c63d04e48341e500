"""The conversions: cached steps that turn a project's files into what the cart stores."""
