"""What the command line, the API and the console share: reading and editing the register, and starting tasks.

A service takes a connection, so its caller decides the transaction; and a scope, which confines an operator to its own.
"""
