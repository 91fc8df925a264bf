"""A standing model's record, rules, events and webhooks."""
