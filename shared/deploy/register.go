// Package deploy starts a function in the cloud: it reads the settings, builds
// the clients once per instance, and registers the handler.
//
// A bad setting stops the process at start. A client that cannot be built is
// tried again on the next request.
package deploy

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/GoogleCloudPlatform/functions-framework-go/functions"
	"github.com/cloudevents/sdk-go/v2/event"

	"github.com/entitled/entitled/shared/api"
	"github.com/entitled/entitled/shared/logging"
	"github.com/entitled/entitled/shared/transition"
)

// EventTimeout is the time for one message: under the function's own limit, and the subscription's deadline.
const EventTimeout = 50 * time.Second

// EventHandler handles a Pub/Sub message. An error makes Pub/Sub redeliver the message.
type EventHandler = func(context.Context, event.Event) error

// HTTP registers an HTTPS function. The settings are filled before build runs.
func HTTP(name string, settings Settings, build func(context.Context, *Clients) (http.Handler, error)) {
	handler := lazily(name, settings, build)
	functions.HTTP(name, func(w http.ResponseWriter, r *http.Request) {
		if h, err := handler(); err != nil {
			api.WriteError(w, err)
		} else {
			h.ServeHTTP(w, r)
		}
	})
}

// Event registers a Pub/Sub function. The settings are filled before build runs.
func Event(name string, settings Settings, build func(context.Context, *Clients) (EventHandler, error)) {
	handler := lazily(name, settings, build)
	functions.CloudEvent(name, func(ctx context.Context, e event.Event) error {
		h, err := handler()
		if err != nil {
			return err
		}
		return h(ctx, e)
	})
}

// EngineEvent registers a Pub/Sub function that needs only an engine.
func EngineEvent(name string, newHandler func(*transition.Engine, *slog.Logger) EventHandler) {
	var settings Engine
	Event(name, &settings, func(ctx context.Context, clients *Clients) (EventHandler, error) {
		engine, err := clients.Engine(ctx, &settings)
		return newHandler(engine, clients.Log), err
	})
}

// lazily builds the handler on first use. After a failure, the next request builds it again.
func lazily[H any](name string, settings Settings, build func(context.Context, *Clients) (H, error)) func() (H, error) {
	clients := &Clients{Log: logging.New(os.Stdout, slog.LevelInfo)}
	load := sync.OnceValue(func() error { return Load(settings) })
	// The command links every function, and runs none of them this way.
	if os.Getenv("FUNCTION_TARGET") == name {
		postponeFirstCollection()
		if err := load(); err != nil {
			clients.Log.Error("cannot start", "error", err)
			os.Exit(1)
		}
	}
	var (
		mu      sync.Mutex
		handler H
		built   bool
	)
	return func() (H, error) {
		mu.Lock()
		defer mu.Unlock()
		if built {
			return handler, nil
		}
		err := load()
		if err == nil {
			// The clients outlive the request that first needs them.
			handler, err = build(context.Background(), clients)
		}
		if built = err == nil; !built {
			clients.Log.Error("cannot start yet", "error", err)
			return handler, fmt.Errorf("start %s: %w", name, err)
		}
		return handler, nil
	}
}

// postponeFirstCollection moves the first garbage collection from a heap of 4 MB, which the first request reaches, to one
// of 12 MB. Later collections keep their usual pace, so the peak under load stays the same.
func postponeFirstCollection() {
	usual := debug.SetGCPercent(300)
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
}
