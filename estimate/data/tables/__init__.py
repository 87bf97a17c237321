"""The one reader of tables, whatever they hold.

    delimited, workbook -> header -> reading -> table -> cells

Reading finds the separator and the header, and remembers line numbers. Only `cells` interprets.
"""
