"""The network model that needs linear programs: DC flow, and transport with interfaces."""
