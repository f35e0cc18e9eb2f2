"""XPath 1.0 with a bound on its cost.

libxml2's evaluator cannot serve for expressions from a message: lxml gives no way to stop it, and
returns namespace nodes without their parents. The tests compare this one with it.
"""
