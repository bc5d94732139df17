// Bluetooth LE as "KM". Anyone may read the heart rate; the stream and the commands need a paired link.
#include <NimBLEDevice.h>
#include <freertos/FreeRTOS.h>
#include <freertos/stream_buffer.h>

#include <algorithm>
#include <atomic>

#include "board.h"

namespace radio {
namespace {

constexpr char NAME[] = "KM";
constexpr char HEART_RATE_SERVICE[] = "180D", MEASUREMENT[] = "2A37", SENSOR_LOCATION[] = "2A38";
constexpr uint8_t CHEST = 1;
// The UUIDs of the Nordic UART service, which Bluetooth terminal apps know.
constexpr char STREAM_SERVICE[] = "6e400001-b5a3-f393-e0a9-e50e24dcca9e";
constexpr char COMMANDS[] = "6e400002-b5a3-f393-e0a9-e50e24dcca9e";
constexpr char STREAM[] = "6e400003-b5a3-f393-e0a9-e50e24dcca9e";
constexpr size_t MTU = 247, NOTIFICATION_HEADER = 3;
constexpr uint32_t NOBODY = BLE_HS_CONN_HANDLE_NONE;

NimBLEServer *server;
NimBLECharacteristic *measurement, *stream;
StreamBufferHandle_t incoming, outgoing;
// The callbacks run in the Bluetooth task.
std::atomic<uint32_t> subscriber{NOBODY};
std::atomic<int32_t> shown_passkey{-1};

bool is_paired(NimBLEConnInfo &peer) { return peer.isEncrypted() && peer.isAuthenticated(); }

class ServerEvents : public NimBLEServerCallbacks {
    void onConnect(NimBLEServer *, NimBLEConnInfo &peer) override {
        // Every 15 to 30 ms, dropped after 4 s of silence. A phone and a monitor may both connect.
        server->updateConnParams(peer.getConnHandle(), 12, 24, 0, 400);
        NimBLEDevice::startAdvertising();
    }
    void onDisconnect(NimBLEServer *, NimBLEConnInfo &peer, int) override {
        if (subscriber == peer.getConnHandle()) subscriber = NOBODY;
        shown_passkey = -1;
        NimBLEDevice::startAdvertising();
    }
    uint32_t onPassKeyDisplay() override {
        const uint32_t key = esp_random() % 1000000;
        shown_passkey = static_cast<int32_t>(key);
        return key;
    }
    void onAuthenticationComplete(NimBLEConnInfo &) override { shown_passkey = -1; }
} server_events;

class StreamEvents : public NimBLECharacteristicCallbacks {
    void onWrite(NimBLECharacteristic *characteristic, NimBLEConnInfo &peer) override {
        if (!is_paired(peer)) return;
        const NimBLEAttValue value = characteristic->getValue();
        xStreamBufferSend(incoming, value.data(), value.size(), 0);
    }
    void onSubscribe(NimBLECharacteristic *, NimBLEConnInfo &peer, uint16_t subscribed) override {
        const uint16_t handle = peer.getConnHandle();
        if (!subscribed) {
            if (subscriber == handle) subscriber = NOBODY;
            return;
        }
        // A stranger must not take the stream away from a paired monitor.
        if (is_paired(peer) || subscriber == NOBODY) subscriber = handle;
        if (!is_paired(peer)) NimBLEDevice::startSecurity(handle);
    }
} stream_events;

}  // namespace

void begin() {
    incoming = xStreamBufferCreate(1024, 1);
    outgoing = xStreamBufferCreate(8192, 1);
    NimBLEDevice::init(NAME);
    NimBLEDevice::setMTU(MTU);
    // Bonding, protection from a man in the middle, and secure connections, by a passkey on the display.
    NimBLEDevice::setSecurityAuth(true, true, true);
    NimBLEDevice::setSecurityIOCap(BLE_HS_IO_DISPLAY_ONLY);
    server = NimBLEDevice::createServer();
    server->setCallbacks(&server_events, false);

    NimBLEService *heart_rate = server->createService(HEART_RATE_SERVICE);
    measurement = heart_rate->createCharacteristic(MEASUREMENT, NIMBLE_PROPERTY::NOTIFY);
    heart_rate->createCharacteristic(SENSOR_LOCATION, NIMBLE_PROPERTY::READ)->setValue(&CHEST, 1);
    heart_rate->start();

    NimBLEService *service = server->createService(STREAM_SERVICE);
    const uint32_t paired_write = NIMBLE_PROPERTY::WRITE | NIMBLE_PROPERTY::WRITE_ENC | NIMBLE_PROPERTY::WRITE_AUTHEN;
    service->createCharacteristic(COMMANDS, paired_write)->setCallbacks(&stream_events);
    stream = service->createCharacteristic(STREAM, NIMBLE_PROPERTY::NOTIFY);
    stream->setCallbacks(&stream_events);
    service->start();

    NimBLEAdvertising *advertising = NimBLEDevice::getAdvertising();
    advertising->setName(NAME);
    advertising->addServiceUUID(heart_rate->getUUID());
    advertising->start();
}

void queue_line(const char *line, size_t length) {
    if (subscriber != NOBODY && xStreamBufferSpacesAvailable(outgoing) >= length) {
        xStreamBufferSend(outgoing, line, length, 0);
    }
}

void send_queued() {
    static uint8_t piece[MTU - NOTIFICATION_HEADER];
    static size_t length;
    const uint16_t handle = static_cast<uint16_t>(subscriber);
    bool may_send = false;
    size_t room = sizeof piece;
    if (handle != NOBODY) {
        NimBLEConnInfo peer = server->getPeerInfoByHandle(handle);
        may_send = is_paired(peer) && peer.getMTU() > NOTIFICATION_HEADER;
        if (may_send) room = std::min<size_t>(room, peer.getMTU() - NOTIFICATION_HEADER);
    }
    if (!length) length = xStreamBufferReceive(outgoing, piece, room, 0);
    // If the stack has no buffer free, the same piece is tried again at the next call.
    if (length && (!may_send || stream->notify(piece, length, handle))) length = 0;
}

void send_heart_rate(const uint8_t *bytes, size_t length) {
    measurement->setValue(bytes, length);
    measurement->notify();
}

bool take_byte(uint8_t &byte) { return xStreamBufferReceive(incoming, &byte, 1, 0) == 1; }

int32_t passkey() { return shown_passkey; }

}  // namespace radio
