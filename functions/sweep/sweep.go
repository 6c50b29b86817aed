// Package sweep is the function that Cloud Scheduler calls. Each job is safe to repeat, stops before the
// function's timeout, and continues at its next run.
package sweep

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"golang.org/x/time/rate"

	"github.com/entitled/entitled/shared/api"
	"github.com/entitled/entitled/shared/deploy"
	"github.com/entitled/entitled/shared/events"
	"github.com/entitled/entitled/shared/jobs"
	"github.com/entitled/entitled/shared/transition"
)

const (
	// A job starts new work for workTime, and ends by timeout. The function's own limit is 300 s.
	workTime = 4 * time.Minute
	timeout  = 290 * time.Second
	workers  = 16
	// This is half of Play's 3,000 a minute. The rest is for verify and notifications.
	purchasesPerSecond = 25
)

func init() {
	var settings deploy.Engine
	deploy.HTTP("sweep", &settings, func(ctx context.Context, clients *deploy.Clients) (http.Handler, error) {
		engine, err := clients.Engine(ctx, &settings)
		if err != nil {
			return nil, err
		}
		webhooks := clients.Topic(&settings.Base, settings.WebhookTopic)
		pace := jobs.Pace{Time: workTime, Workers: workers, Fetches: rate.NewLimiter(purchasesPerSecond, workers)}
		return NewHandler(engine, webhooks, pace, clients.Log), nil
	})
}

// NewHandler serves POST /sweep, POST /refunds and POST /report. Webhooks is nil without a webhook.
func NewHandler(engine *transition.Engine, webhooks events.Topic, pace jobs.Pace, log *slog.Logger) http.Handler {
	mux := http.NewServeMux()
	job := func(path string, run func(context.Context, *transition.Engine, jobs.Pace) (jobs.Tally, error)) {
		mux.HandleFunc("POST "+path, func(w http.ResponseWriter, r *http.Request) {
			ctx, cancel := context.WithTimeout(r.Context(), timeout)
			defer cancel()
			tally, err := run(ctx, engine, pace)
			if err != nil {
				log.ErrorContext(ctx, "scheduled job failed", "job", path, "error", err)
				api.WriteError(w, err)
				return
			}
			api.WriteJSON(w, http.StatusOK, tally)
		})
	}
	job("/sweep", func(ctx context.Context, engine *transition.Engine, pace jobs.Pace) (jobs.Tally, error) {
		return jobs.Sweep(ctx, engine, webhooks, pace)
	})
	job("/refunds", jobs.ReadRefunds)
	job("/report", jobs.Report)
	return api.Routes(mux)
}
