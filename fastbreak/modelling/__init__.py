"""What any model is made of, ours or a user's. It knows nothing of cycling."""
