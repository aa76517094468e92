"""Readings that no structure or weather can have produced.

``habits`` learns how a sound sensor behaves. ``leaps``, ``runs`` and ``wraps`` each know one way
in which a faulty one departs from that, and ``search`` applies them all to a column. ``fault`` is
what they find, with its words. Times are sorted microseconds, and values hold no NaN.
"""
