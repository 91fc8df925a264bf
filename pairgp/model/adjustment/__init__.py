"""What declared drivers do to their series. Every expert sees the series without that, and answers get it back."""
