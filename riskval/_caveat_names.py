"""The names of riskval's own caveats. Specs confirm caveats by name, so none may change."""

_DOUBTS = """
break comments cut_off filter id_as_loss mean_loss order period repeated_id repeated_rows scale
scenarios shift sorted spelling stale total values weights window year zeros
carried_over log_gap old_amount old_file other_date span
"""
_OTHERS = """
beyond_data category_sign category_sum causes_elsewhere constant count_law encoding es_below_var
few_claims few_resamples few_scenarios fonts gaps heavy_tail hidden_rows identical_runs
idle_confirmation image known_difference large_claim level loss_sign low_power missing_forecasts
missing_values no_evidence no_forecast no_mean no_width no_zeros not_positive outside_window
overdispersed pairing_lost percentiles piled quick_setting self_correcting serial_dependence
shared_seeds short_blocks short_window skipped_study smoothing_bias spare_forecasts thin_tail
threshold ties total_row unbounded unordered unreached valuation_dates warning weights_dropped
currency exposure immature largest_claims negative_claims overlap past_periods too_few_exceedances
trend triangle cliff heavy_weights run_size uneven_tail other_scr untested chapter
adverse_experience chosen_points fitted_points line_left_out missed_tail missing_cells no_curve
points_elsewhere rescaled short_triangle too_calm unmatched_rows unsettled zero_claims
uneven_errors estimated_current left_out not_covered repeated_points
extremes few_points large_claims part_year picture reported_scr standard_formula
"""

DOUBTS = frozenset(_DOUBTS.split())
NAMES = DOUBTS | frozenset(_OTHERS.split())
