"""A change to an action as a Combine strip over it in the NLA."""
