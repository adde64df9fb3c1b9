"""The forecast's commands. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path

import click

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
output_option = click.option(
    "-o", "--output", required=True, type=click.Path(path_type=Path), help="Where to write. It must be new."
)


@click.command()
@click.argument("data", type=FOLDER)
@click.option("--country", required=True, metavar="ISO3", help="A code from the countries table.")
@click.option("--base-year", required=True, type=int, metavar="YEAR", help="A year of the deaths table.")
@click.option("--to", "last_year", required=True, type=int, metavar="YEAR", help="The last year.")
@click.option("--scenario", type=FILE, help="A YAML file of interventions.")
@click.option("--assumptions", type=FILE, help="A YAML file of settings that differ from the defaults.")
@click.option(
    "--coefficients", type=FILE, help="A file from forecast-fit, to use instead of the shipped one."
)
@output_option
def forecast(
    data: Path,
    country: str,
    base_year: int,
    last_year: int,
    scenario: Path | None,
    assumptions: Path | None,
    coefficients: Path | None,
    output: Path,
) -> None:
    """Forecast a country's mortality by cause, from the tables in DATA."""
    from vivarium_blame.forecast.inputs import load
    from vivarium_blame.forecast.model import forecast_country
    from vivarium_blame.forecast.outputs.folders import check_unused, write_forecast
    from vivarium_blame.forecast.outputs.results import tabulate

    check_unused(output)
    inputs = load(data, country, base_year, last_year, scenario, assumptions, coefficients)
    tables = tabulate(forecast_country(inputs))
    write_forecast(output, inputs, tables)
    click.echo(f"{inputs.name}: life expectancy at birth")
    for sex, years in tables["summary"].groupby("sex")["life_expectancy"]:
        line = f"  {sex:<6}  {years.iloc[0]:.1f} in {base_year}, {years.iloc[-1]:.1f} in {last_year}"
        if "intervals" in tables:
            last = tables["intervals"].query(f"measure == 'life_expectancy' and sex == '{sex}'").iloc[-1]
            line += f" (80% interval {last['lower_80']:.1f} to {last['upper_80']:.1f})"
        click.echo(line)
    for note in inputs.notes:
        if note.kind == "warning":
            click.echo(f"Warning: {note.note}", err=True)
    click.echo(f"Wrote {output}. What was assumed or switched off is in assumptions.csv.")


@click.command("forecast-fit")
@click.argument("data", type=FOLDER)
@click.option("--from", "first_year", type=int, metavar="YEAR", help="Leave out deaths before this year.")
@click.option("--to", "last_year", type=int, metavar="YEAR", help="Leave out data after this year.")
@click.option("--source", help="Where the data come from, and their terms. Each forecast repeats it.")
@output_option
def forecast_fit(
    data: Path, first_year: int | None, last_year: int | None, source: str | None, output: Path
) -> None:
    """Fit the forecast's coefficients to the countries in DATA, and write them as JSON."""
    from vivarium_blame.forecast.coefficients import check_new, write_coefficients
    from vivarium_blame.forecast.data.tables import World
    from vivarium_blame.forecast.fitting.back_test import fit_with_intervals

    check_new(output)
    source = source or f"Fitted to the tables in '{data.resolve().name}', whose terms of use apply."
    coefficients = fit_with_intervals(World(data), source, first_year, last_year)
    write_coefficients(output, coefficients)
    fitted = coefficients.provenance
    click.echo(f"Fitted {fitted.countries} countries from {fitted.years[0]} to {fitted.years[-1]}.")
    if coefficients.errors is None:
        click.echo("Forecasts will have no intervals: a back-test needs ten countries with three years.")
    click.echo("\n".join([*fitted.remarks, f"Wrote {output}."]))


@click.command("forecast-blame")
@click.argument("baseline", type=FOLDER)
@click.argument("scenario", type=FOLDER)
@output_option
def forecast_blame(baseline: Path, scenario: Path, output: Path) -> None:
    """Blame the difference between two forecasts' folders on their causes of death."""
    from vivarium_blame.epidemiology.measures import MEASURES
    from vivarium_blame.forecast.outputs.blame import blame, read_forecast, totals
    from vivarium_blame.forecast.outputs.folders import BLAME_RECORD, check_unused, write_folder
    from vivarium_blame.forecast.outputs.plots import blame_by_cause

    check_unused(output)
    before, after = read_forecast(baseline), read_forecast(scenario)
    table, name = blame(before, after), str(before.record["name"])
    summary = totals(table)
    records = {"baseline": before.record, "scenario": after.record}
    figures = {"blame": blame_by_cause(table, name)}
    write_folder(output, {"blame": table, "summary": summary}, figures, BLAME_RECORD, records)
    for key in ("assumptions", "coefficients"):
        if before.record[key] != after.record[key]:
            click.echo(f"Warning: the forecasts' {key} differ, and that difference is blamed too.", err=True)
    reached = summary.set_index("cause").loc[lambda rows: rows.any(axis=1)]
    reached.loc["total"] = reached.sum()
    wordings = [MEASURES[measure].wording for measure in reached.columns]
    shown = (reached * [it.sign for it in wordings]).set_axis([it.title for it in wordings], axis=1)
    click.echo(f"{name}, {before.years[0]} to {before.years[-1]}")
    click.echo(shown.rename_axis(index=None).to_string(float_format="{:z,.0f}".format))
    click.echo(f"Every other cause gets zero. Wrote {output}.")
