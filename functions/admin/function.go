// Package admin is the function that the owner's backend and operators call.
//
// It is private: the platform checks the caller's Google ID token and right to
// invoke it before a request arrives. The function only reads who that was, for
// the journal and to keep a backend and support to their own routes.
package admin

import (
	"context"
	"log/slog"
	"net/http"
	"time"

	"golang.org/x/time/rate"

	"github.com/entitled/entitled/shared/api"
	"github.com/entitled/entitled/shared/api/adminapi"
	"github.com/entitled/entitled/shared/billing"
	"github.com/entitled/entitled/shared/deploy"
	"github.com/entitled/entitled/shared/events"
	"github.com/entitled/entitled/shared/support"
	"github.com/entitled/entitled/shared/transition"
)

// timeout is under the function's own 300 s.
const timeout = 280 * time.Second

type settings struct {
	deploy.Engine
	Backends []string `env:"ENTITLED_BACKEND_MEMBERS"`
	Support  []string `env:"ENTITLED_SUPPORT_MEMBERS"`
}

func init() {
	var s settings
	deploy.HTTP("admin", &s, func(ctx context.Context, clients *deploy.Clients) (http.Handler, error) {
		engine, err := clients.Engine(ctx, &s.Engine)
		if err != nil {
			return nil, err
		}
		webhooks := clients.Topic(&s.Base, s.WebhookTopic)
		return NewHandler(Config{Engine: engine, Webhooks: webhooks, Backends: s.Backends, Support: s.Support, Log: clients.Log}), nil
	})
}

// Config is what the function works with.
type Config struct {
	Engine *transition.Engine
	// Webhooks takes the requests to retry a delivery. It is nil without a webhook.
	Webhooks events.Topic
	// Backends and Support hold the email addresses that have those roles. Any other caller is an admin.
	Backends, Support []string
	// LocalOperator names a caller who sends no ID token. Only a sandbox sets it.
	LocalOperator string
	Log           *slog.Logger
}

type handler struct {
	Config
	mux          *http.ServeMux
	finder       support.Finder
	history      support.History
	replayer     support.Replayer
	backfillPace *rate.Limiter
	// roles is the route table: who may call each pattern.
	roles map[string][]adminapi.Role
}

// NewHandler serves the routes under /admin/v1.
func NewHandler(config Config) http.Handler {
	h := &handler{
		Config: config, mux: http.NewServeMux(), finder: support.Finder{Engine: config.Engine},
		history: support.History{Store: config.Engine.Store()}, replayer: support.Replayer{Engine: config.Engine, Webhooks: config.Webhooks},
		roles: map[string][]adminapi.Role{}, backfillPace: newBackfillPace(),
	}
	route(h, backend, callerRoute, withoutFields(h.describeCaller))
	h.mountBackend()
	h.mountReviews()
	h.mountSupport()
	h.mountBulk()
	h.mountReports()
	return api.Routes(h.mux)
}

// call is one request, by a known caller.
type call struct {
	*http.Request
	who   identity
	actor string
}

// route serves a pattern to its audience and to admins. It decodes the
// request into an R, and answers with what serve returns.
func route[R, A any](h *handler, to audience, pattern string, serve func(context.Context, *call, R) (A, error)) {
	h.roles[pattern] = rolesFor(to, pattern)
	h.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		var request R
		var answer A
		who, err := h.identify(r)
		if err == nil {
			err = h.admit(who, pattern)
		}
		if err == nil {
			err = api.ReadRequest(w, r, &request)
		}
		if err == nil {
			answer, err = serve(ctx, &call{r, who, who.name()}, request)
		}
		if err == nil {
			api.WriteJSON(w, http.StatusOK, answer)
			return
		}
		if api.ProblemOf(err).Code == billing.CodeStoreUnavailable {
			h.Log.ErrorContext(ctx, "request failed", "route", pattern, "error", err)
		}
		api.WriteError(w, err)
	})
}

// withoutFields adapts a route whose request has no fields.
func withoutFields[A any](serve func(context.Context, *call) (A, error)) func(context.Context, *call, struct{}) (A, error) {
	return func(ctx context.Context, c *call, _ struct{}) (A, error) { return serve(ctx, c) }
}
