# Prometheus alerting rules for pairgp. Every API reports the same figures, so each rule takes their maximum.
groups:
  - name: pairgp
    rules:
      - alert: PairgpEventsOpen
        expr: max by (model, rule) (pairgp_alerts_open) > 0
        annotations:
          summary: "{{ $value }} event(s) of the rule {{ $labels.rule }} are open in {{ $labels.model }}"
      - alert: PairgpForecastsPoor
        # Set the limit from a backtest of your table.
        expr: max by (model) (pairgp_model_wape) > 0.3
        for: 1h
        annotations:
          summary: "The forecasts of {{ $labels.model }} miss by {{ $value | humanizePercentage }}"
      - alert: PairgpWebhookFailing
        expr: max by (webhook) (pairgp_webhooks_undelivered{status="pending"}) > 0
        for: 15m
        annotations:
          summary: "Messages are not reaching the webhook {{ $labels.webhook }}"
      - alert: PairgpDatabaseDown
        expr: max(pairgp_database_up) == 0
        for: 2m
        annotations:
          summary: No API of pairgp can reach its database
      - alert: PairgpNoWorkers
        expr: max(pairgp_workers) == 0
        for: 2m
        annotations:
          summary: No worker is alive, so fits and checks wait
