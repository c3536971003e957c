"""The texts of faults and warnings, kept in a form that can still be translated."""

from exposure.model.errors import suggestion as suggestion
from exposure.model.messages import Message as Message
