"""An import path of release 0.1.0."""

from polydesal.aliases import forward

forward(__name__)
