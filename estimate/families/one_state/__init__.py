"""The families in which an animal is simply alive or dead: `cjs`, `popan` and `jolly_seber`.

They differ in how animals enter, and share the rest: `family` joins the parts, `likelihood` is the
face to Python of the compiled `chain`, and `drawing` makes data.
"""
