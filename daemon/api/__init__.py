"""The REST API, under /api/v1. A route checks the request's form, calls a service, and gives that service's record.

A route's name is its OpenAPI operation id, and its docstring is the operation's description, so users see both.
"""
