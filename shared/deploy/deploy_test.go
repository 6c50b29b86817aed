package deploy

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/base64"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"sync"
	"testing"

	"github.com/entitled/entitled/shared/billing"
	"github.com/entitled/entitled/shared/catalog"
)

func pack(text []byte) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(text)
	_ = writer.Close()
	return base64.StdEncoding.EncodeToString(packed.Bytes())
}

// setEnvironment sets good settings, and then the changes, each as NAME=value.
func setEnvironment(t *testing.T, changes ...string) {
	t.Helper()
	for _, setting := range append([]string{
		"ENTITLED_PROJECT=demo", "ENTITLED_DATABASE=(default)", "ENTITLED_EVENTS_TOPIC=events",
		"ENTITLED_PLAY_ACCOUNT=play@example.com", "ENTITLED_CATALOG=" + pack(catalog.Example()),
		"K_SERVICE=", "FIRESTORE_EMULATOR_HOST=", "PUBSUB_EMULATOR_HOST=", "ENTITLED_PLAY_URL=", "ENTITLED_ECB_URL=",
	}, changes...) {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
}

func TestGoodSettingsLoadTheCatalog(t *testing.T) {
	setEnvironment(t, "K_SERVICE=verify")
	var settings Engine
	if err := Load(&settings); err != nil {
		t.Fatal(err)
	}
	if _, ok := settings.catalog.Product(billing.OriginPlay, "com.example.app", "premium"); !ok || settings.EventsTopic != "events" {
		t.Errorf("loaded %+v", settings)
	}
}

func TestABadSettingIsNamed(t *testing.T) {
	const nonsense = "apps: {com.example.app: {products: {a: {type: subscription, entitlements: [pro]}}}}\ntrials:\n  reminder: soon\n"
	for _, c := range []struct{ changes, want string }{
		{"ENTITLED_PROJECT=", "ENTITLED_PROJECT"},
		{"ENTITLED_EVENTS_TOPIC=", "ENTITLED_EVENTS_TOPIC"},
		{"ENTITLED_CATALOG=apps:", "ENTITLED_CATALOG is not a gzipped file"},
		{"ENTITLED_CATALOG=YXBwczo=", "ENTITLED_CATALOG is not a gzipped file"},
		{"ENTITLED_CATALOG=" + pack([]byte(nonsense)), `3: reminder: "soon"`},
		{"ENTITLED_WORKERS=many", "ENTITLED_WORKERS"},
		{"K_SERVICE=verify FIRESTORE_EMULATOR_HOST=127.0.0.1:1", "FIRESTORE_EMULATOR_HOST is set in a deployed function"},
		{"K_SERVICE=verify PUBSUB_EMULATOR_HOST=127.0.0.1:1", "PUBSUB_EMULATOR_HOST is set in a deployed function"},
		{"K_SERVICE=verify ENTITLED_PLAY_URL=http://127.0.0.1:1", "ENTITLED_PLAY_URL is set in a deployed function"},
		{"K_SERVICE=verify ENTITLED_ECB_URL=http://127.0.0.1:1", "ENTITLED_ECB_URL is set in a deployed function"},
		{"K_SERVICE=verify ENTITLED_APP_STORE_URL=http://127.0.0.1:1", "ENTITLED_APP_STORE_URL is set in a deployed function"},
		{"K_SERVICE=verify ENTITLED_APP_STORE_ROOT=pem", "ENTITLED_APP_STORE_ROOT is set in a deployed function"},
		{"ENTITLED_APP_STORE_URL=http://127.0.0.1:1", "ENTITLED_APP_STORE_URL needs FIRESTORE_EMULATOR_HOST"},
		{"ENTITLED_APP_STORE_ROOT=pem FIRESTORE_EMULATOR_HOST=127.0.0.1:1", "ENTITLED_APP_STORE_ROOT needs FIRESTORE_EMULATOR_HOST"},
		{"ENTITLED_PLAY_URL=http://127.0.0.1:1 PUBSUB_EMULATOR_HOST=127.0.0.1:1", "ENTITLED_PLAY_URL needs FIRESTORE_EMULATOR_HOST"},
	} {
		t.Run(c.want, func(t *testing.T) {
			setEnvironment(t, strings.Fields(c.changes)...)
			var settings struct {
				Engine
				Workers int `env:"ENTITLED_WORKERS"`
			}
			if err := Load(&settings); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAHandlerIsBuiltOnceAndAFailureIsTriedAgain(t *testing.T) {
	setEnvironment(t)
	builds, unreachable := 0, errors.New("unreachable")
	handler := lazily("test", &Base{}, func(context.Context, *Clients) (int, error) {
		if builds++; builds == 1 {
			return 0, unreachable
		}
		return builds, nil
	})
	if _, err := handler(); !errors.Is(err, unreachable) {
		t.Fatalf("the first call gave %v", err)
	}
	var requests sync.WaitGroup
	for range 16 {
		requests.Go(func() {
			if build, err := handler(); build != 2 || err != nil {
				t.Errorf("got build %d, %v; want the second", build, err)
			}
		})
	}
	requests.Wait()
}

func TestABadSettingStopsTheProcessAtStart(t *testing.T) {
	if os.Getenv("FUNCTION_TARGET") == "doomed" {
		Event("doomed", &Engine{}, nil)
		return
	}
	setEnvironment(t, "ENTITLED_DATABASE=", "FUNCTION_TARGET=doomed")
	output, err := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$").CombinedOutput()
	if err == nil || !strings.Contains(string(output), `"message":"cannot start"`) || !strings.Contains(string(output), "ENTITLED_DATABASE") {
		t.Errorf("the process ended with %v: %s", err, output)
	}
}

func TestOnlyTheFirstCollectionIsPostponed(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	percent := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	runtime.GC()
	if postponeFirstCollection(); percent() != 300 {
		t.Errorf("GOGC is %d before the first collection", percent())
	}
	// The cleanup runs on a goroutine of its own.
	for i := 0; i < 1000 && percent() != 100; i++ {
		runtime.GC()
	}
	if percent() != 100 {
		t.Errorf("GOGC is still %d", percent())
	}
}
