"""A result's estimates as sentences and rows, which several sections or plots share."""
