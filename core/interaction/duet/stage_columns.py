"""The columns of a duet's stage: all that the paper's poses leave out."""

PLACES = slice(0, 6)  # Each actor's place.
CONTACTS = slice(6, 18)  # Each actor's foot contacts.
TOUCHES = slice(18, 22)  # How firmly each hand of the first actor holds each of the second's.
TEMPO = 22  # The logarithm of the seconds that a sample lasts.
WIDTH = 23
