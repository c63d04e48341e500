"""What is on the screen: text layout, the shapes of a frame, and their pixels."""
