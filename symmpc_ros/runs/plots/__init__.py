"""The plots of a report, as the data that Plotly draws in the browser."""
