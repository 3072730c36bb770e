"""`restore`: small networks that double a picture and undo what discs and tapes did to it."""
