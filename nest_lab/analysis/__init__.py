"""From participants' folders to results: fits, group averages, tables, reports and exports."""
