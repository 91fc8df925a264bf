"""What fits of formats 1 and 2 need in order to give the answers that they always gave.

Only `formats.py` imports this, and nothing here fits. It keeps the words of those formats' records. Change no number.
"""
