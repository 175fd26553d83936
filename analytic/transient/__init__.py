"""The transient series. Start with `series`, and with `budget` for its errors.

    budget           how the tolerance is shared between the errors, and the limits on work
    eigenfunctions   the radial functions of the rates that `spectrum` finds
    interior         what drives them from inside: the initial field and the generation
    eigenbasis       the eigenfunctions with their shares of those, kept from one time to the next
    duhamel          what drives them in time: the data of faces and heaters that change
    cutoff           which of them a time needs
    remainder        their sum at one time
    flux_errors      what the errors of that sum do to the flux
    series           the solution
    ball             its textbook case, summed directly

Each imports only those above it. Outside this package they import `steady`, and what that may.
"""
