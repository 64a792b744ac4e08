"""The action of a performance, and the animator's own frames that go into it."""
