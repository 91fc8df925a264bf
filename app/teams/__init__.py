"""Who is calling, and what their team has changed."""
