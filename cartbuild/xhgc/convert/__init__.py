"""The cached steps: each turns one file into what the cart stores."""
